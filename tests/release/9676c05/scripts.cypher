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
RETURN coalesce(request.write, request.run) AS name, coalesce(request.status, 'waiting') AS status,
       request.seconds AS seconds, coalesce(request.error, request.explanation, request.summary) AS outcome,
       reduce(text = '', note IN [note IN coalesce(request.notes, []) WHERE note STARTS WITH 'No node has the label']
              | text + note + ' ') AS warning
ORDER BY request.startedAt IS NOT NULL, request.startedAt DESC LIMIT 10;

// ---- leads
// The cues, then the best leads. A score is a lead to check, not a finding about a person.
OPTIONAL MATCH (run:NetdetRun {name: 'case'})
WITH collect(run) AS runs
WITH runs[0] AS run, size(runs) = 1 AND runs[0].status = 'done' AS finished
OPTIONAL MATCH (n:Phone) WHERE n.caseRank IS NOT NULL
WITH run, finished, n ORDER BY n.caseRank LIMIT 25
RETURN n.caseRank AS rank, n.number AS key, round(n.caseScore, 3) AS score,
       round(n.caseThreat, 3) AS threat, left(toString(n.casePeakTime), 16) AS peak,
       n.caseMember AS member, n.holder AS `its holder`,
       CASE WHEN run IS NULL THEN 'There is no run of this name.'
            WHEN NOT finished THEN 'WARNING: this run is unfinished, so these rows may be wrong. Wait, or run it again.'
            WHEN n.caseRank = 1 THEN coalesce(run.verdict, '') ELSE '' END AS note;

// ---- draw
// Draw the group and its best leads, with one track for each pair.
MATCH (n:Phone) WHERE n.caseMember OR n.caseRank <= 25
WITH n ORDER BY n.caseRank LIMIT 100
WITH collect(n) AS shown UNWIND shown AS a
OPTIONAL MATCH path = (a)-[r:CALLED]->(b) WHERE b IN shown
WITH a, b, head(collect(path)) AS track
RETURN a, track;

// ---- why
// Why a member or one of the top 25 leads scored: a row for each fact, then the tracks that carried most threat.
MATCH (run:NetdetRun {name: 'case', status: 'done'})
WITH run, toString('p6') AS lead
WITH run, lead, CASE WHEN run.factText IS NULL
  THEN reduce(parts = [], i IN [i IN range(0, size(run.leadWhy) - 1) WHERE run.leadIds[i] = lead] | split(run.leadWhy[i], '. '))
  ELSE [i IN range(0, size(run.factText) - 1) WHERE run.factLead[i] = lead | run.factText[i]] END AS facts
WITH run, facts + [i IN range(0, size(run.evidenceLead) - 1) WHERE run.evidenceLead[i] = lead
  | 'In detail: ' + toString(round(100 * run.evidenceShare[i], 1)) + '% of its threat came over a track with '
    + rtrim(run.evidenceWith[i] + ' ' + run.evidenceTime[i]) + '.'] AS rows
UNWIND CASE WHEN size(rows) > 0 THEN rows ELSE ['Nothing is stored on this node. Use the explain script.'] END AS why
RETURN why;

// ---- explain
// Ask the worker to explain any node. The answer appears on the request: run the check script.
CREATE (:NetdetRequest {detector: 'explain', run: 'case', node: 'p6'});

// ---- timeline
// The tracks among the members and the best leads, in order of time. Meetings show as bursts.
MATCH (a:Phone) WHERE a.caseMember OR a.caseRank <= 10
MATCH (a)-[r:CALLED]->(b) WHERE (b.caseMember OR b.caseRank <= 10) AND r.at IS NOT NULL
RETURN r.at AS time, a.number AS source, b.number AS target
ORDER BY time LIMIT 1000;

// ---- clear-lead
// Clear a lead that you checked and found innocent: put in its key. In the next run, threat stops at it.
MATCH (n:Phone) WHERE n.number = 'KEY OF THE LEAD TO CLEAR'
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
