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
import org.neo4j.procedure.*;

/** What users call. Each carries its map to a worker, and the rows back; every decision is the worker's. */
public class Procedures {
    private static final String CAUTION = " A score is a lead to check, never a finding about a person.";
    private static final String STREAM = " Yields the nodes, and stores nothing." + CAUTION;
    private static final String WRITE = " Stores the result under the name in the option 'write'." + CAUTION;
    private static final String TRACE = "Follow money from the cues, forward or backward in time, by the haircut rule.";

    @Context public GraphDatabaseService database;
    @Context public Transaction tx;
    @Context public TerminationGuard guard;
    @Context public ProcedureCallContext context;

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

    private <T> Stream<T> rows(String detector, Map<String, Object> options, BiFunction<Node, Row, T> make)
            throws InterruptedException {
        return each(Exchange.of(database).ask(call(detector, "stream", options), guard)).map(row -> {
            Node node = row.node();
            return node == null ? null : make.apply(node, row);
        }).filter(Objects::nonNull);
    }

    private Stream<Written> write(String detector, Map<String, Object> options) throws InterruptedException {
        // The worker writes with its own rights, so the caller must show the right to make a request.
        tx.createNode(Label.label("NetdetRequest")).delete();
        Call call = call(detector, "write", options);
        // By this mark the worker can tell that it is waiting for a lock that its own caller holds.
        Map<String, Object> marks = new HashMap<>(tx.execute("CALL tx.getMetaData()").<Map<String, Object>>columnAs("metadata").next());
        marks.put("netdetCaller", call.id);
        tx.execute("CALL tx.setMetaData($marks)", Map.of("marks", marks)).close();
        Map<String, Object> columns = Exchange.of(database).ask(call, guard);
        List<Node> leads = each(columns).map(Row::node).filter(Objects::nonNull).toList();
        return Stream.of(new Written(leads, new Row(tx, columns, 0)));
    }

    private Call call(String detector, String mode, Map<String, Object> options) {
        return new Call(detector, mode, Options.plain(options == null ? Map.of() : options), context.outputFields().toList());
    }

    private Stream<Row> each(Map<String, Object> columns) {
        return IntStream.range(0, ((List<?>) columns.get("node")).size()).mapToObj(index -> new Row(tx, columns, index));
    }
}
