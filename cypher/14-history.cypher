// A case's verdicts, the oldest first, each with the rank that its lead had then.
MATCH (verdict:NetdetVerdict {case: $name})
RETURN verdict.number AS number, left(toString(verdict.at), 16) AS at, verdict.kind AS verdict, verdict.key AS key,
       verdict.by AS by, verdict.rank AS rank, verdict.note AS note
ORDER BY number;
