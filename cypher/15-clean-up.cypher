// Remove a finished run, its requests, and the marks on cues and cleared leads.
// This is one transaction; for a very large or an unfinished run, or a case that has verdicts, use 'netdet clear'.
MATCH (run:NetdetRun {name: $name, status: 'done'}) WHERE NOT EXISTS { (:NetdetVerdict {case: $name}) }
CALL (run) {
  MATCH (n:$($label)) WHERE n[$name + 'Run'] = run.id
  FOREACH (property IN run.properties | REMOVE n[property])
  FOREACH (tier IN run.labels | REMOVE n:$(tier))
}
CALL () { MATCH (n:$($cueLabel)) REMOVE n:$($cueLabel) }
CALL () { MATCH (n:$($clearedLabel)) REMOVE n:$($clearedLabel) }
CALL () {
  MATCH (request:NetdetRequest) WHERE request.status IN ['done', 'failed'] AND coalesce(request.write, request.run) = $name
  DETACH DELETE request
}
DETACH DELETE run;
