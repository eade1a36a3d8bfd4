// The nodes that are members in one run only, or in the top 25 of either.
MATCH (n:$($label))
WITH n, n[$name + 'Rank'] AS rank, n[$other + 'Rank'] AS otherRank,
     coalesce(n[$name + 'Member'], false) AS member, coalesce(n[$other + 'Member'], false) AS otherMember
WHERE member <> otherMember OR rank <= 25 OR otherRank <= 25
RETURN n[$key] AS key, rank, otherRank, otherRank - rank AS gained, member, otherMember
ORDER BY coalesce(rank, otherRank), rank LIMIT 200;
