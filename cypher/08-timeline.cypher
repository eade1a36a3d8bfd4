// The tracks among the members and the best leads, in order of time. Meetings show as bursts.
MATCH (a:$($label)) WHERE a[$name + 'Member'] OR a[$name + 'Rank'] <= 10
MATCH (a)-[r:$($type)]->(b) WHERE (b[$name + 'Member'] OR b[$name + 'Rank'] <= 10) AND r[$time] IS NOT NULL
RETURN r[$time] AS time, a[$key] AS source, b[$key] AS target
ORDER BY time LIMIT 1000;
