// Draw the group and its best leads, with one dealing for each pair.
MATCH (n:$($label)) WHERE n[$name + 'Member'] OR n[$name + 'Rank'] <= 25
WITH n ORDER BY n[$name + 'Rank'] LIMIT 100
WITH collect(n) AS shown UNWIND shown AS a
OPTIONAL CALL (a, shown) {
  MATCH path = (a)-[x:$($type)]->(b) WHERE b IN shown /* kept */
  RETURN b, path
}
WITH a, b, head(collect(path)) AS track
RETURN a, track;
