// The cues, then the best leads. A score is a lead to check, not a finding about a person.
MATCH (n:$($label)) WHERE n[$name + 'Rank'] IS NOT NULL
RETURN n[$name + 'Rank'] AS rank, n[$key] AS key, n[$name + 'Score'] AS score, n[$name + 'Threat'] AS threat,
       n[$name + 'PeakTime'] AS peak, n[$name + 'Member'] AS member
ORDER BY rank LIMIT 25;
