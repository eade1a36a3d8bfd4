// Ask the worker to repeat a run, with the nodes marked and cleared since. Change write to keep both runs.
MATCH (run:NetdetRun {name: $name}) WHERE run.job IS NOT NULL
CREATE (:NetdetRequest {run: $name, cueLabel: $cueLabel, clearedLabel: $clearedLabel, write: $name, labels: true});
