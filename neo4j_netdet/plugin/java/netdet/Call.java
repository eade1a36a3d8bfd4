package netdet;

import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;

/** One call on its way to a worker and back. The answer is a list of values for each column. */
final class Call {
    final String id = UUID.randomUUID().toString().replace("-", "");
    final Map<String, Object> asked;
    final boolean writes;
    final CompletableFuture<Map<String, Object>> answer = new CompletableFuture<>();
    /** When its worker last spoke of it. */
    volatile long heard;
    volatile boolean taken;

    Call(String detector, String mode, Object options, List<String> fields, String user) {
        asked = Map.of("id", id, "detector", detector, "mode", mode, "options", options, "fields", fields, "user", user);
        writes = mode.equals("write");
    }
}
