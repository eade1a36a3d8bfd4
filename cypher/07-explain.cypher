// Ask the worker to explain any node. The answer appears on the request: run the check script.
CREATE (:NetdetRequest {detector: 'explain', run: $name, node: $lead});
