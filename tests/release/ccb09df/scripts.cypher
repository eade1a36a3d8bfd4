// ---- mark-cue
// Mark a node known to be in the group. Requests take their cues from this label.
MATCH (n:Phone) WHERE n.number = 'p1'
SET n:CaseSuspect
RETURN n.number AS marked;

// ---- request
// Ask the worker for a new run from the marked cues.
CREATE (:NetdetRequest {detector: 'sttp', label: 'Phone', key: 'number', type: 'CALLED', time: 'at',
                        cueLabel: 'CaseSuspect', clearedLabel: 'CaseInnocent', write: 'case', labels: true});

// ---- check
// The latest requests. No status means that no worker has taken it yet: is 'netdet worker' running?
MATCH (request:NetdetRequest)
RETURN request.write AS name, coalesce(request.status, 'waiting') AS status, request.seconds AS seconds,
       coalesce(request.error, request.explanation, request.summary) AS outcome
ORDER BY request.startedAt IS NOT NULL, request.startedAt DESC LIMIT 10;

// ---- leads
// The cues, then the best leads. A score is a lead to check, not a finding about a person.
MATCH (n:Phone) WHERE n.caseRank IS NOT NULL
RETURN n.caseRank AS rank, n.number AS key, n.caseScore AS score, n.caseThreat AS threat,
       n.casePeakTime AS peak, n.caseMember AS member
ORDER BY rank LIMIT 25;

// ---- draw
// Draw the group and its best leads, with one track for each pair.
MATCH (n:Phone) WHERE n.caseMember OR n.caseRank <= 25
WITH n ORDER BY n.caseRank LIMIT 100
WITH collect(n) AS shown UNWIND shown AS a
OPTIONAL MATCH path = (a)-[r:CALLED]->(b) WHERE b IN shown
WITH a, b, head(collect(path)) AS track
RETURN a, track;

// ---- why
// Why one of the top 25 leads scored, and the tracks that carried most of its threat.
MATCH (run:NetdetRun {name: 'case', status: 'done'})
WITH run, toString('p6') AS lead
UNWIND [i IN range(0, size(run.evidenceLead) - 1) WHERE run.evidenceLead[i] = lead] AS i
RETURN run.evidenceWith[i] AS with, run.evidenceTime[i] AS time, round(100 * run.evidenceShare[i], 1) AS percent,
       CASE WHEN i = 0 OR run.evidenceLead[i - 1] <> lead
         THEN [k IN range(0, size(run.leadWhy) - 1) WHERE run.leadIds[k] = lead | run.leadWhy[k]][0] END AS why;

// ---- explain
// Ask the worker to explain any node. The answer appears on the request: run the check script.
CREATE (:NetdetRequest {detector: 'explain', run: 'case', node: 'p6'});

// ---- timeline
// The tracks among the members, in order of time. Meetings show as bursts.
MATCH (a:Phone) WHERE a.caseMember
MATCH (a)-[r:CALLED]->(b) WHERE b.caseMember AND r.at IS NOT NULL
RETURN r.at AS time, a.number AS source, b.number AS target
ORDER BY time LIMIT 1000;

// ---- clear-lead
// Clear a lead that was checked and found innocent. In the next run, threat stops at it.
MATCH (n:Phone) WHERE n.number = 'p6'
SET n:CaseInnocent
RETURN n.number AS cleared;

// ---- rerun
// Ask the worker to repeat a run, with the nodes marked and cleared since. Change write to keep both runs.
MATCH (run:NetdetRun {name: 'case', status: 'done'})
CREATE (:NetdetRequest {run: 'case', cueLabel: 'CaseSuspect', clearedLabel: 'CaseInnocent', write: 'case', labels: true});

// ---- compare
// The nodes that are members in one run only, or in the top 25 of either.
MATCH (n:Phone)
WITH n, n.caseRank AS rank, n.askedRank AS otherRank,
     coalesce(n.caseMember, false) AS member, coalesce(n.askedMember, false) AS otherMember
WHERE member <> otherMember OR rank <= 25 OR otherRank <= 25
RETURN n.number AS key, rank, otherRank, otherRank - rank AS gained, member, otherMember
ORDER BY coalesce(rank, otherRank) LIMIT 200;

// ---- clean-up
// Remove a finished run, its requests, and the marks on cues and cleared leads.
// This is one transaction; for a very large or an unfinished run, use 'netdet clear'.
MATCH (run:NetdetRun {name: 'case', status: 'done'})
CALL (run) {
  MATCH (n:Phone) WHERE n.caseRun = run.id
  FOREACH (property IN run.properties | REMOVE n[property])
  FOREACH (tier IN run.labels | REMOVE n:$(tier))
}
CALL () { MATCH (n:CaseSuspect) REMOVE n:CaseSuspect }
CALL () { MATCH (n:CaseInnocent) REMOVE n:CaseInnocent }
CALL () {
  MATCH (request:NetdetRequest) WHERE request.status IN ['done', 'failed'] AND coalesce(request.write, request.run) = 'case'
  DETACH DELETE request
}
DETACH DELETE run;
