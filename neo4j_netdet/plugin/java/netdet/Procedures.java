package netdet;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.BiFunction;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import netdet.Yields.*;
import org.neo4j.graphdb.*;
import org.neo4j.internal.kernel.api.procs.ProcedureCallContext;
import org.neo4j.internal.kernel.api.security.SecurityContext;
import org.neo4j.procedure.*;

/** What users call. Each carries its map to a worker, and the rows back; every decision is the worker's. */
public class Procedures {
    private static final String CAUTION = " A score is a lead to check, never a finding about a person.";
    private static final String STREAM = " Yields the nodes, and stores nothing." + CAUTION;
    private static final String WRITE = " Stores the result under the name in the option 'write'." + CAUTION;
    private static final String TRACE = "Follow money from the cues, forward or backward in time, by one of five rules.";
    private static final String SCAN = "Find groups that act together, with no cue. Most such groups are innocent.";
    private static final String NEXT = " The case is in the option 'run'. Yields its next leads." + CAUTION;

    @Context public GraphDatabaseService database;
    @Context public Transaction tx;
    @Context public TerminationGuard guard;
    @Context public ProcedureCallContext context;
    @Context public SecurityContext security;

    @Procedure(name = "netdet.sttp.stream", mode = Mode.READ)
    @Description("Rank leads from known members, by space-time threat propagation." + STREAM)
    public Stream<Lead> sttp(@Name("options") Map<String, Object> options) throws InterruptedException {
        return rows("sttp", options, Lead::new);
    }

    @Procedure(name = "netdet.sttp.write", mode = Mode.WRITE)
    @Description("Rank leads from known members, by space-time threat propagation." + WRITE)
    public Stream<Written> sttpWrite(@Name("options") Map<String, Object> options) throws InterruptedException {
        return write("sttp", options);
    }

    @Procedure(name = "netdet.scan.stream", mode = Mode.READ)
    @Description(SCAN + STREAM)
    public Stream<Grouped> scan(@Name("options") Map<String, Object> options) throws InterruptedException {
        return rows("scan", options, Grouped::new);
    }

    @Procedure(name = "netdet.scan.write", mode = Mode.WRITE)
    @Description(SCAN + WRITE)
    public Stream<Written> scanWrite(@Name("options") Map<String, Object> options) throws InterruptedException {
        return write("scan", options);
    }

    @Procedure(name = "netdet.group.open", mode = Mode.WRITE)
    @Description("Start a 'case' whose first leads are the members of a 'group' of the scan in 'run'." + CAUTION)
    public Stream<NextLead> openGroup(@Name("options") Map<String, Object> options) throws InterruptedException {
        return nextLeads(askToWrite("group.open", options));
    }

    @Procedure(name = "netdet.group.dismiss", mode = Mode.WRITE)
    @Description("Keep a 'group' out of later runs of the scan in 'run', for the reason in 'note'.")
    public Stream<Done> dismissGroup(@Name("options") Map<String, Object> options) throws InterruptedException {
        return each(askToWrite("group.dismiss", options), "summary").map(Done::new);
    }

    @Procedure(name = "netdet.group.restore", mode = Mode.WRITE)
    @Description("Take back the dismissal of a 'group' of the scan in 'run'.")
    public Stream<Done> restoreGroup(@Name("options") Map<String, Object> options) throws InterruptedException {
        return each(askToWrite("group.restore", options), "summary").map(Done::new);
    }

    @Procedure(name = "netdet.modularity.stream", mode = Mode.READ)
    @Description("Find a dense group by the modularity matrix's eigenvectors." + STREAM)
    public Stream<Ranked> modularity(@Name("options") Map<String, Object> options) throws InterruptedException {
        return rows("modularity", options, Ranked::new);
    }

    @Procedure(name = "netdet.modularity.write", mode = Mode.WRITE)
    @Description("Find a dense group by the modularity matrix's eigenvectors." + WRITE)
    public Stream<Written> modularityWrite(@Name("options") Map<String, Object> options) throws InterruptedException {
        return write("modularity", options);
    }

    @Procedure(name = "netdet.fiedler.stream", mode = Mode.READ)
    @Description("Split the graph where it is most weakly joined." + STREAM)
    public Stream<Ranked> fiedler(@Name("options") Map<String, Object> options) throws InterruptedException {
        return rows("fiedler", options, Ranked::new);
    }

    @Procedure(name = "netdet.fiedler.write", mode = Mode.WRITE)
    @Description("Split the graph where it is most weakly joined." + WRITE)
    public Stream<Written> fiedlerWrite(@Name("options") Map<String, Object> options) throws InterruptedException {
        return write("fiedler", options);
    }

    @Procedure(name = "netdet.communities.stream", mode = Mode.READ)
    @Description("Divide the whole graph into communities." + STREAM)
    public Stream<Placed> communities(@Name("options") Map<String, Object> options) throws InterruptedException {
        return rows("communities", options, Placed::new);
    }

    @Procedure(name = "netdet.communities.write", mode = Mode.WRITE)
    @Description("Divide the whole graph into communities." + WRITE)
    public Stream<Written> communitiesWrite(@Name("options") Map<String, Object> options) throws InterruptedException {
        return write("communities", options);
    }

    @Procedure(name = "netdet.trace", mode = Mode.READ)
    @Description(TRACE + STREAM)
    public Stream<Reached> trace(@Name("options") Map<String, Object> options) throws InterruptedException {
        return rows("trace", options, Reached::new);
    }

    @Procedure(name = "netdet.trace.stream", mode = Mode.READ)
    @Description(TRACE + STREAM)
    public Stream<Reached> traceStream(@Name("options") Map<String, Object> options) throws InterruptedException {
        return trace(options);
    }

    @Procedure(name = "netdet.trace.ledger", mode = Mode.READ)
    @Description("List every transfer that carried marked money in a trace, with the arithmetic behind it.")
    public Stream<LedgerLine> traceLedger(@Name("options") Map<String, Object> options) throws InterruptedException {
        return rows("trace.ledger", options, LedgerLine::new);
    }

    @Procedure(name = "netdet.trace.write", mode = Mode.WRITE)
    @Description(TRACE + WRITE)
    public Stream<Written> traceWrite(@Name("options") Map<String, Object> options) throws InterruptedException {
        return write("trace", options);
    }

    @Procedure(name = "netdet.explain", mode = Mode.READ)
    @Description("Say why the node in the option 'node' scored, in a stored run or with the options given." + CAUTION)
    public Stream<Explained> explain(@Name("options") Map<String, Object> options) throws InterruptedException {
        return rows("explain", options, Explained::new);
    }

    /** There is always a row, so that the summary is seen even when there is no route. */
    @Procedure(name = "netdet.link", mode = Mode.READ)
    @Description("Say how the two 'nodes' are connected. Yields the best routes. A connection is not wrongdoing.")
    public Stream<Route> link(@Name("options") Map<String, Object> options) throws InterruptedException {
        Map<String, Object> columns = ask("link", options);
        Row first = new Row(tx, columns, 0);
        List<Route> routes = each(columns, "rank").map(row -> new Route(row, first))
                .filter(route -> !route.nodes().contains(null)).toList();
        return routes.isEmpty() ? Stream.of(Route.none(first)) : routes.stream();
    }

    @Procedure(name = "netdet.case.confirm", mode = Mode.WRITE)
    @Description("Record that the 'nodes' are in the group, with a 'note', and rank again." + NEXT)
    public Stream<NextLead> confirm(@Name("options") Map<String, Object> options) throws InterruptedException {
        return nextLeads(askToWrite("case.confirm", options));
    }

    @Procedure(name = "netdet.case.clear", mode = Mode.WRITE)
    @Description("Record that the 'nodes' are not in the group, with a 'note', and rank again." + NEXT)
    public Stream<NextLead> clear(@Name("options") Map<String, Object> options) throws InterruptedException {
        return nextLeads(askToWrite("case.clear", options));
    }

    @Procedure(name = "netdet.case.undo", mode = Mode.WRITE)
    @Description("Take back the latest verdict on each of the 'nodes', and rank again." + NEXT)
    public Stream<NextLead> undo(@Name("options") Map<String, Object> options) throws InterruptedException {
        return nextLeads(askToWrite("case.undo", options));
    }

    @Procedure(name = "netdet.case.note", mode = Mode.WRITE)
    @Description("Add a 'note' on a case, or on some of its 'nodes'." + NEXT)
    public Stream<NextLead> note(@Name("options") Map<String, Object> options) throws InterruptedException {
        return nextLeads(askToWrite("case.note", options));
    }

    @Procedure(name = "netdet.case.close", mode = Mode.WRITE)
    @Description("Close a case, so that it takes no more verdicts." + NEXT)
    public Stream<NextLead> close(@Name("options") Map<String, Object> options) throws InterruptedException {
        return nextLeads(askToWrite("case.close", options));
    }

    @Procedure(name = "netdet.case.reopen", mode = Mode.WRITE)
    @Description("Open a closed case again." + NEXT)
    public Stream<NextLead> reopen(@Name("options") Map<String, Object> options) throws InterruptedException {
        return nextLeads(askToWrite("case.reopen", options));
    }

    @Procedure(name = "netdet.case.refresh", mode = Mode.WRITE)
    @Description("Rank a case again on the data as it is now, and store that." + NEXT)
    public Stream<NextLead> refresh(@Name("options") Map<String, Object> options) throws InterruptedException {
        return nextLeads(askToWrite("case.refresh", options));
    }

    @Procedure(name = "netdet.case.show", mode = Mode.READ)
    @Description("Say what is new in a case since its last verdict, and store nothing." + NEXT)
    public Stream<NextLead> show(@Name("options") Map<String, Object> options) throws InterruptedException {
        return nextLeads(ask("case.show", options));
    }

    @Procedure(name = "netdet.case.list", mode = Mode.READ)
    @Description("List the cases, with where each stands and the nodes that it shares with others.")
    public Stream<ListedCase> cases() throws InterruptedException {
        return each(ask("case.list", Map.of()), "name").map(ListedCase::new);
    }

    private <T> Stream<T> rows(String detector, Map<String, Object> options, BiFunction<Node, Row, T> make)
            throws InterruptedException {
        return each(ask(detector, options), "node").map(row -> {
            Node node = row.node();
            return node == null ? null : make.apply(node, row);
        }).filter(Objects::nonNull);
    }

    private Stream<Written> write(String detector, Map<String, Object> options) throws InterruptedException {
        Map<String, Object> columns = askToWrite(detector, options);
        List<Node> leads = each(columns, "node").map(Row::node).filter(Objects::nonNull).toList();
        return Stream.of(new Written(leads, new Row(tx, columns, 0)));
    }

    /** There is always a row, so that the summary is seen even when no lead is open. */
    private Stream<NextLead> nextLeads(Map<String, Object> columns) {
        List<NextLead> leads = each(columns, "node").filter(row -> row.node() != null).map(NextLead::new).toList();
        return leads.isEmpty() ? Stream.of(NextLead.none(new Row(tx, columns, 0))) : leads.stream();
    }

    private Map<String, Object> ask(String detector, Map<String, Object> options) throws InterruptedException {
        return Exchange.of(database).ask(call(detector, "stream", options), guard);
    }

    private Map<String, Object> askToWrite(String detector, Map<String, Object> options) throws InterruptedException {
        // The worker writes with its own rights, so the caller must show the right to make a request.
        tx.createNode(Label.label("NetdetRequest")).delete();
        Call call = call(detector, "write", options);
        // By this mark the worker can tell that it is waiting for a lock that its own caller holds.
        Map<String, Object> marks = new HashMap<>(tx.execute("CALL tx.getMetaData()").<Map<String, Object>>columnAs("metadata").next());
        marks.put("netdetCaller", call.id);
        tx.execute("CALL tx.setMetaData($marks)", Map.of("marks", marks)).close();
        return Exchange.of(database).ask(call, guard);
    }

    private Call call(String detector, String mode, Map<String, Object> options) {
        Object plain = Options.plain(options == null ? Map.of() : options);
        return new Call(detector, mode, plain, context.outputFields().toList(), security.subject().authenticatedUser());
    }

    /** As many rows as this column has. */
    private Stream<Row> each(Map<String, Object> columns, String column) {
        return IntStream.range(0, ((List<?>) columns.get(column)).size()).mapToObj(index -> new Row(tx, columns, index));
    }
}
