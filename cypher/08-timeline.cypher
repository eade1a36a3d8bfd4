// The tracks among the members, in order of time. Meetings show as bursts.
MATCH (a:$($label)) WHERE a[$name + 'Member']
MATCH (a)-[r:$($type)]->(b) WHERE b[$name + 'Member'] AND r[$time] IS NOT NULL
RETURN r[$time] AS time, a[$key] AS source, b[$key] AS target
ORDER BY time LIMIT 1000;
