// The latest requests. No status means that no worker has taken it yet: is 'netdet worker' running?
MATCH (request:NetdetRequest)
RETURN coalesce(request.write, request.run) AS name, coalesce(request.status, 'waiting') AS status,
       request.seconds AS seconds, coalesce(request.error, request.explanation, request.summary) AS outcome,
       reduce(text = '', note IN [note IN coalesce(request.notes, [])
                                  WHERE note STARTS WITH 'No node has the label' OR note CONTAINS 'stays cleared']
              | text + note + ' ') AS warning
ORDER BY request.startedAt IS NOT NULL, request.startedAt DESC LIMIT 10;
