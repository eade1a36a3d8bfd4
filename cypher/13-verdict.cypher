// Record a verdict, with why, and rank again. Put in the lead's key; for case.confirm you may put case.clear or case.undo.
CREATE (:NetdetRequest {detector: 'case.confirm', run: $name, nodes: [$lead], note: '', by: ''});
