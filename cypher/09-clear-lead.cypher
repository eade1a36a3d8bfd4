// Clear a lead that was checked and found innocent. In the next run, threat stops at it.
MATCH (n:$($label)) WHERE n[$key] = $lead
SET n:$($clearedLabel)
RETURN n[$key] AS cleared;
