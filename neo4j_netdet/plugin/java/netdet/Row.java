package netdet;

import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.neo4j.graphdb.Label;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.NotFoundException;
import org.neo4j.graphdb.Transaction;

/** One row of a worker's answer, read in the caller's transaction. */
record Row(Transaction tx, Map<String, Object> columns, int index) {

    /** Null if the worker left the column out. */
    @SuppressWarnings("unchecked")
    <T> T get(String column) {
        List<T> values = (List<T>) columns.get(column);
        return values == null || index >= values.size() ? null : values.get(index);
    }

    /** The nodes of the rows that a column lists. One is null if it has no row, or the caller cannot see it. */
    List<Node> nodes(String column) {
        return this.<List<Long>>get(column).stream()
                .map(row -> row < 0 ? null : new Row(tx, columns, row.intValue()).node()).toList();
    }

    /** The row's node, or null if the caller cannot see it with the key that the worker saw. Ids are reused. */
    @SuppressWarnings("removal")
    Node node() {
        try {
            Node node = tx.getNodeById(this.<Long>get("node"));
            Object seen = node.getProperty(get("keyName"), null), key = get("key");
            boolean same = seen instanceof Number one && key instanceof Number other
                    ? one.doubleValue() == other.doubleValue()
                    : seen != null && Objects.equals(seen.toString(), key);
            return same && node.hasLabel(Label.label(get("label"))) ? node : null;
        } catch (NotFoundException unseen) {
            return null;
        }
    }
}
