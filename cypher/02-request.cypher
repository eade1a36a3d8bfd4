// Ask the worker for a new run from the marked cues.
CREATE (:NetdetRequest {detector: 'sttp', label: $label, key: $key, type: $type, time: $time,
                        cueLabel: $cueLabel, clearedLabel: $clearedLabel, write: $name, labels: true});
