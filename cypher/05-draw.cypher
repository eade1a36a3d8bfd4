// Draw the group and its best leads, with one track for each pair.
MATCH (n:$($label)) WHERE n[$name + 'Member'] OR n[$name + 'Rank'] <= 25
WITH n ORDER BY n[$name + 'Rank'] LIMIT 100
WITH collect(n) AS shown UNWIND shown AS a
OPTIONAL MATCH path = (a)-[r:$($type)]->(b) WHERE b IN shown
WITH a, b, head(collect(path)) AS track
RETURN a, track;
