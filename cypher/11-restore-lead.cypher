// Take back the clearance of a lead: put in its key. The worker repeats the run, and it may be a lead again.
MATCH (run:NetdetRun {name: $name}) WHERE run.job IS NOT NULL
MATCH (n:$($label)) WHERE n[$key] = $lead
REMOVE n:$($clearedLabel)
CREATE (:NetdetRequest {run: $name, uncleared: [$lead], cueLabel: $cueLabel, clearedLabel: $clearedLabel,
                        write: $name, labels: true})
RETURN n[$key] AS restored;
