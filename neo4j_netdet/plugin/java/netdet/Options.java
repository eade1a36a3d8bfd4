package netdet;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.Path;
import org.neo4j.graphdb.Relationship;

/** A call's options as values that can leave the caller's transaction: a node becomes its id. */
final class Options {
    // The same limits as in database/store/calls.py. Checked here, what passes them is never sent to the worker.
    private static final int MOST_DEPTH = 32;
    private static final long MOST_VALUES = 1_000_000;
    private static final long MOST_CHARACTERS = 50_000_000;

    private long values;
    private long characters;

    static Object plain(Map<String, Object> options) {
        return new Options().copy(options, 0);
    }

    @SuppressWarnings("removal")
    private Object copy(Object value, int depth) {
        measure(value, depth);
        if (value instanceof Node node) {
            return Map.of("netdetNode", node.getId());
        }
        if (value instanceof Relationship || value instanceof Path) {
            throw new Refusal("An option holds a relationship or a path. Give nodes, keys and plain values.");
        }
        if (value instanceof Map<?, ?> map) {
            Map<Object, Object> copy = new HashMap<>();
            map.forEach((name, item) -> copy.put(name, copy(item, depth + 1)));
            return copy;
        }
        if (value instanceof List<?> list) {
            List<Object> copy = new ArrayList<>();
            list.forEach(item -> copy.add(copy(item, depth + 1)));
            return copy;
        }
        return value;
    }

    private void measure(Object value, int depth) {
        values += 1;
        characters += value instanceof String text ? text.length() : 0;
        if (depth > MOST_DEPTH || values > MOST_VALUES || characters > MOST_CHARACTERS) {
            throw new Refusal("The options are too large: a call may hold 1,000,000 values and 50,000,000 characters, "
                    + "in lists and maps up to 32 deep. Mark many nodes with a label, and give cueLabel or clearedLabel.");
        }
    }
}
