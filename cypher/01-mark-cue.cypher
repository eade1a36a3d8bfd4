// Mark a node known to be in the group. Requests take their cues from this label.
MATCH (n:$($label)) WHERE n[$key] = $suspect
SET n:$($cueLabel)
RETURN n[$key] AS marked;
