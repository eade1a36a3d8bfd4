// Clear a lead that you checked and found innocent: put in its key. In the next run, threat stops at it.
MATCH (n:$($label)) WHERE n[$key] = $lead
SET n:$($clearedLabel)
RETURN n[$key] AS cleared;
