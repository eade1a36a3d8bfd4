// Why a member or one of the top 25 leads scored: a row for each fact, then the dealings that carried most threat.
MATCH (run:NetdetRun {name: $name, status: 'done'})
WITH run, toString($lead) AS lead
WITH run, lead, CASE WHEN run.factText IS NULL
  THEN reduce(parts = [], i IN [i IN range(0, size(run.leadWhy) - 1) WHERE run.leadIds[i] = lead] | split(run.leadWhy[i], '. '))
  ELSE [i IN range(0, size(run.factText) - 1) WHERE run.factLead[i] = lead | run.factText[i]] END AS facts
WITH run, facts + [i IN range(0, size(run.evidenceLead) - 1) WHERE run.evidenceLead[i] = lead
  | 'In detail: ' + toString(round(100 * run.evidenceShare[i], 1)) + '% of its threat came over a dealing with '
    + rtrim(run.evidenceWith[i] + ' ' + run.evidenceTime[i]) + '.'] AS rows
UNWIND CASE WHEN size(rows) > 0 THEN rows ELSE ['Nothing is stored on this node. Use the explain script.'] END AS why
RETURN why;
