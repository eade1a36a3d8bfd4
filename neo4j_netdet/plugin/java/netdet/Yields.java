package netdet;

import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.neo4j.graphdb.Node;

/** The columns that the procedures yield. docs/cypher.md says what each means. */
public final class Yields {
    private Yields() {}

    public record Lead(Node node, Long rank, Double score, Double threat, Object peakTime, Boolean member,
            Boolean cue, String why, Double chance, Boolean groupStandsOut, List<String> notes, String standing) {
        Lead(Node node, Row row) {
            this(node, row.get("rank"), row.get("score"), row.get("threat"), row.get("peakTime"),
                    row.get("member"), row.get("cue"), row.get("why"), row.get("chance"),
                    row.get("groupStandsOut"), row.get("notes"), row.get("standing"));
        }
    }

    public record Ranked(Node node, Long rank, Double score, Boolean member, String why, List<String> notes,
            String standing) {
        Ranked(Node node, Row row) {
            this(node, row.get("rank"), row.get("score"), row.get("member"), row.get("why"), row.get("notes"),
                    row.get("standing"));
        }
    }

    public record Grouped(Node node, Long group, Long rank, Double score, Boolean member, String why,
            List<String> notes, String standing) {
        Grouped(Node node, Row row) {
            this(node, row.get("group"), row.get("rank"), row.get("score"), row.get("member"), row.get("why"),
                    row.get("notes"), row.get("standing"));
        }
    }

    public record Done(String summary) {
        Done(Row row) {
            this(row.<String>get("summary"));
        }
    }

    public record Placed(Node node, Long community, List<String> notes) {
        Placed(Node node, Row row) {
            this(node, row.get("community"), row.get("notes"));
        }
    }

    public record Reached(Node node, Long rank, Double received, Double held, Object firstTime, Long hops,
            Boolean stopped, Boolean cue, String why, List<String> notes, String standing, String asset,
            Double heldHaircut, Double heldFifo, Double heldLifo, Double heldLowestBalance, Double heldMarkedFirst,
            Double heldLeast, Double heldMost) {
        Reached(Node node, Row row) {
            this(node, row.get("rank"), row.get("received"), row.get("held"), row.get("firstTime"), row.get("hops"),
                    row.get("stopped"), row.get("cue"), row.get("why"), row.get("notes"), row.get("standing"),
                    row.get("asset"), row.get("heldHaircut"), row.get("heldFifo"), row.get("heldLifo"),
                    row.get("heldLowestBalance"), row.get("heldMarkedFirst"), row.get("heldLeast"),
                    row.get("heldMost"));
        }
    }

    public record LedgerLine(Node node, Object time, String reference, Object source, Object target, String asset,
            Double amount, Double balanceBefore, Double markedBefore, Double paidAtOnce, Double carried, String kind,
            String workings, String parcels, List<String> notes) {
        LedgerLine(Node node, Row row) {
            this(node, row.get("time"), row.get("reference"), row.get("source"), row.get("target"), row.get("asset"),
                    row.get("amount"), row.get("balanceBefore"), row.get("markedBefore"), row.get("paidAtOnce"),
                    row.get("carried"), row.get("kind"), row.get("workings"), row.get("parcels"), row.get("notes"));
        }
    }

    public record Explained(Node node, String summary, String explanation, String evidence, List<String> notes) {
        Explained(Node node, Row row) {
            this(node, row.get("summary"), row.get("explanation"), row.get("evidence"), row.get("notes"));
        }
    }

    public record Route(Long rank, List<Node> nodes, Long steps, Double cost, String order, Boolean hub, String why,
            List<Node> shared, String summary, String evidence, List<String> notes) {
        Route(Row row, Row first) {
            this(row.get("rank"), row.nodes("nodeRows"), row.get("steps"), row.get("cost"), row.get("order"),
                    row.get("hub"), row.get("why"), shared(first), first.get("summary"), row.get("evidence"),
                    row.get("notes"));
        }

        static Route none(Row first) {
            return new Route(null, null, null, null, null, null, null, shared(first), first.get("summary"),
                    first.get("evidence"), first.get("notes"));
        }

        private static List<Node> shared(Row first) {
            return first.nodes("sharedRows").stream().filter(Objects::nonNull).toList();
        }
    }

    public record NextLead(Node node, Long rank, Double score, String standing, String why, List<String> otherCases,
            String summary, List<String> notes) {
        NextLead(Row row) {
            this(row.node(), row.get("rank"), row.get("score"), row.get("standing"), row.get("why"),
                    row.get("otherCases"), row.get("summary"), row.get("notes"));
        }

        static NextLead none(Row first) {
            return new NextLead(null, null, null, null, null, null, first.get("summary"), first.get("notes"));
        }
    }

    public record ListedCase(String name, String status, Long cues, Long confirmed, Long cleared, Long verdicts,
            Object lastVerdict, Long newLeads, Long newDealings, Map<String, Object> overlaps) {
        ListedCase(Row row) {
            this(row.get("name"), row.get("status"), row.get("cues"), row.get("confirmed"), row.get("cleared"),
                    row.get("verdicts"), row.get("lastVerdict"), row.get("newLeads"), row.get("newDealings"),
                    row.get("overlaps"));
        }
    }

    public record Written(List<Node> leads, String name, String runId, Long written, Boolean groupStandsOut,
            String summary, List<String> notes) {
        Written(List<Node> leads, Row row) {
            this(leads, row.get("name"), row.get("runId"), row.get("written"), row.get("groupStandsOut"),
                    row.get("summary"), row.get("notes"));
        }
    }
}
