// Ask the worker for a new run from the marked cues. If the run is there to start from, all its settings come along.
WITH EXISTS { (run:NetdetRun {name: $name}) WHERE run.detector IN ['sttp', 'trace'] } AS stored
CREATE (request:NetdetRequest {cueLabel: $cueLabel, clearedLabel: $clearedLabel, write: $name, labels: true})
SET request += CASE WHEN stored THEN {run: $name, cues: []}
  ELSE {detector: 'sttp', label: $label, key: $key, type: $type, time: $time} END;
