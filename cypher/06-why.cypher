// Why one of the top 25 leads scored, and the tracks that carried most of its threat.
MATCH (run:NetdetRun {name: $name, status: 'done'})
WITH run, toString($lead) AS lead
UNWIND [i IN range(0, size(run.evidenceLead) - 1) WHERE run.evidenceLead[i] = lead] AS i
RETURN run.evidenceWith[i] AS with, run.evidenceTime[i] AS time, round(100 * run.evidenceShare[i], 1) AS percent,
       CASE WHEN i = 0 OR run.evidenceLead[i - 1] <> lead
         THEN [k IN range(0, size(run.leadWhy) - 1) WHERE run.leadIds[k] = lead | run.leadWhy[k]][0] END AS why;
