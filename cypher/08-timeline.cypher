// The dealings among the members and the best leads, in order of time. Meetings show as bursts.
MATCH (a:$($label)) WHERE a[$name + 'Member'] OR a[$name + 'Rank'] <= 10
CALL (a) {
  MATCH (a)-[x:$($type)]->(b) WHERE (b[$name + 'Member'] OR b[$name + 'Rank'] <= 10) /* kept */
  RETURN b, x[$time] AS time
}
WITH * WHERE time IS NOT NULL
RETURN time, a[$key] AS source, b[$key] AS target /* amounts */
ORDER BY time LIMIT 1000;
