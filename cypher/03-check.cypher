// The latest requests. No status means that no worker has taken it yet: is 'netdet worker' running?
MATCH (request:NetdetRequest)
RETURN request.write AS name, coalesce(request.status, 'waiting') AS status, request.seconds AS seconds,
       coalesce(request.error, request.explanation, request.summary) AS outcome
ORDER BY request.startedAt IS NOT NULL, request.startedAt DESC LIMIT 10;
