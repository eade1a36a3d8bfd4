package netdet;

import java.util.Map;
import java.util.stream.Stream;
import org.neo4j.graphdb.GraphDatabaseService;
import org.neo4j.procedure.*;

/** What the worker calls over Bolt. These show every caller's options, so they are for administrators. */
public class WorkerProcedures {
    @Context public GraphDatabaseService database;
    @Context public TerminationGuard guard;

    public record Next(Map<String, Object> asked) {}

    public record Alive(boolean wanted) {}

    @Admin
    @Procedure(name = "netdet.worker.next", mode = Mode.READ)
    @Description("For the netdet worker alone: wait for the next call.")
    public Stream<Next> next(@Name("worker") String worker, @Name("protocol") long protocol, @Name("seconds") long seconds)
            throws InterruptedException {
        return Stream.ofNullable(Exchange.of(database).next(worker, protocol, seconds, guard)).map(call -> new Next(call.asked));
    }

    @Admin
    @Procedure(name = "netdet.worker.leave", mode = Mode.READ)
    @Description("For the netdet worker alone: stop waiting for calls.")
    public void leave(@Name("worker") String worker) {
        Exchange.of(database).leave(worker);
    }

    @Admin
    @Procedure(name = "netdet.worker.alive", mode = Mode.READ)
    @Description("For the netdet worker alone: say that a call is being served, and learn if it is still wanted.")
    public Stream<Alive> alive(@Name("id") String id) {
        return Stream.of(new Alive(Exchange.of(database).heardOf(id) != null));
    }

    @Admin
    @Procedure(name = "netdet.worker.answer", mode = Mode.READ)
    @Description("For the netdet worker alone: end a call with its columns, or with an error.")
    public void answer(@Name("id") String id, @Name("columns") Map<String, Object> columns, @Name("error") String error) {
        Call call = Exchange.of(database).heardOf(id);
        if (call != null && error != null) {
            call.answer.completeExceptionally(new Refusal(error));
        } else if (call != null) {
            call.answer.complete(columns);
        }
    }
}
