package muster.coordinator.plan;

/** A line of a file. */
public record Place(String file, int line) {
    static final Place NOWHERE = new Place("", 0);

    @Override
    public String toString() {
        return line == 0 ? file : file + ":" + line;
    }
}
