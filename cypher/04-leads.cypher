// The cues, then the best leads. A score is a lead to check, not a finding about a person.
OPTIONAL MATCH (run:NetdetRun {name: $name})
WITH collect(run) AS runs
WITH runs[0] AS run, size(runs) = 1 AND runs[0].status = 'done' AS finished
OPTIONAL MATCH (n:$($label)) WHERE n[$name + 'Rank'] IS NOT NULL
WITH run, finished, n ORDER BY n[$name + 'Rank'] LIMIT 25
WITH run, finished, n, [toString(n[$key])] + [label IN labels(n) | label + ':' + toString(n[$key])] AS ids
RETURN n[$name + 'Rank'] AS rank, n[$key] AS key, round(n[$name + 'Score'], 3) AS score,
       round(n[$name + 'Threat'], 3) AS threat, left(toString(n[$name + 'PeakTime']), 16) AS peak,
       n[$name + 'Member'] AS member, /* shown */
       CASE WHEN any(id IN ids WHERE id IN run.cleared) THEN 'cleared'
            WHEN any(id IN ids WHERE id IN run.confirmed) THEN 'confirmed'
            WHEN any(id IN ids WHERE id IN run.cues) THEN 'cue'
            WHEN n[$name + 'Member'] THEN 'member' WHEN n IS NOT NULL THEN 'lead' END AS standing,
       CASE WHEN run IS NULL THEN 'There is no run of this name.'
            WHEN NOT finished THEN 'WARNING: this run is unfinished, so these rows may be wrong. Wait, or run it again.'
            WHEN n[$name + 'Rank'] = 1 THEN coalesce(run.verdict, '') ELSE '' END AS note;
