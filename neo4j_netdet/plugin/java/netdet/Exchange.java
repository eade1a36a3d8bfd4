package netdet;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.SECONDS;

import java.util.Map;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeoutException;
import org.neo4j.graphdb.GraphDatabaseService;
import org.neo4j.procedure.TerminationGuard;

/** Where one database's callers and workers meet, in the server's memory. */
final class Exchange {
    /** Raise this, and PROTOCOL in database/store/calls.py, when either side could no longer follow the other. */
    static final long PROTOCOL = 1;

    private static final int QUEUED = 64;
    private static final long GLANCE_MILLIS = 100;
    // Silence is counted in glances, not by the clock: while the server is paused, no worker can be heard.
    private static final int GLANCES_FOR_ANY_WORKER = 40;
    private static final int GLANCES_FOR_ITS_WORKER = 100;
    private static final long REMEMBERED = SECONDS.toNanos(90);
    private static final String START = "Start one with 'netdet worker', logged in to this database as an administrator.";
    private static final Map<String, Exchange> BY_DATABASE = new ConcurrentHashMap<>();

    private final BlockingQueue<Call> queue = new ArrayBlockingQueue<>(QUEUED);
    private final Map<String, Call> open = new ConcurrentHashMap<>();
    private final Map<String, Boolean> polling = new ConcurrentHashMap<>();
    private volatile long workerHeard;
    private volatile long misfitHeard = System.nanoTime() - REMEMBERED;
    private volatile String misfit;

    static Exchange of(GraphDatabaseService database) {
        return BY_DATABASE.computeIfAbsent(database.databaseName(), name -> new Exchange());
    }

    /** The caller's side. However it ends, the call is withdrawn, which tells its worker to stop. */
    Map<String, Object> ask(Call call, TerminationGuard guard) throws InterruptedException {
        open.put(call.id, call);
        try {
            if (!queue.offer(call)) {
                throw new Refusal(QUEUED + " netdet calls are waiting already. Try again, or start another worker.");
            }
            long lastHeard = 0;
            int silentGlances = 0;
            while (true) {
                try {
                    return call.answer.get(GLANCE_MILLIS, MILLISECONDS);
                } catch (ExecutionException failure) {
                    throw new Refusal(failure.getCause().getMessage());
                } catch (TimeoutException notYet) {
                    guard.check();
                }
                long heard = call.taken ? call.heard : workerHeard;
                silentGlances = heard == lastHeard ? silentGlances + 1 : 0;
                lastHeard = heard;
                checkForWorker(call, silentGlances);
            }
        } finally {
            open.remove(call.id);
            queue.remove(call);
        }
    }

    private void checkForWorker(Call call, int silentGlances) {
        if (call.taken && silentGlances >= GLANCES_FOR_ITS_WORKER) {
            String stored = call.writes ? "If it had stored the result, a NetdetRun with the id 'netdet-" + call.id + "' shows so. " : "";
            throw new Refusal("The netdet worker stopped while it was serving this call. " + stored + START);
        }
        if (!call.taken && silentGlances >= GLANCES_FOR_ANY_WORKER) {
            boolean misfitIsRecent = System.nanoTime() - misfitHeard < REMEMBERED;
            throw new Refusal(misfitIsRecent ? misfit : "No netdet worker is running. " + START);
        }
    }

    /** The worker's side: the next call, or null if none comes in time or the worker leaves. */
    Call next(String worker, long protocol, long seconds, TerminationGuard guard) throws InterruptedException {
        if (protocol != PROTOCOL) {
            misfit = "The netdet plugin (protocol " + PROTOCOL + ") and worker (protocol " + protocol + ") cannot work "
                    + "together. Run 'netdet plugin install' from the worker's release, and restart Neo4j.";
            misfitHeard = System.nanoTime();
            throw new Refusal(misfit);
        }
        long began = System.nanoTime();
        misfitHeard = began - REMEMBERED;
        try {
            while (polling.computeIfAbsent(worker, name -> true) && System.nanoTime() - began < SECONDS.toNanos(seconds)) {
                guard.check();
                workerHeard = System.nanoTime();
                Call call = queue.poll(GLANCE_MILLIS, MILLISECONDS);
                if (call != null) {
                    call.heard = System.nanoTime();
                    call.taken = true;
                    return call;
                }
            }
            return null;
        } finally {
            polling.remove(worker);
        }
    }

    void leave(String worker) {
        polling.replace(worker, false);
    }

    /** A call that a worker is serving, or null if its caller has gone. */
    Call heardOf(String id) {
        workerHeard = System.nanoTime();
        Call call = open.get(id);
        if (call != null) {
            call.heard = workerHeard;
        }
        return call;
    }
}
