package netdet;

import org.neo4j.kernel.api.exceptions.Status;

/** An error for the user. Having a status keeps Neo4j from wrapping the message in Java's words. */
final class Refusal extends RuntimeException implements Status.HasStatus {
    private static final long serialVersionUID = 1L;

    Refusal(String message) {
        super(message);
    }

    @Override
    public Status status() {
        return Status.Procedure.ProcedureCallFailed;
    }
}
