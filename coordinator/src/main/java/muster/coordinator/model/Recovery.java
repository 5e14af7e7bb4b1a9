package muster.coordinator.model;

/**
 * The operation that makes one node a cluster of one. The node's stage changes only once the plan's steps have succeeded.
 *
 * @param id sets its steps apart from those of an earlier recovery on the same node
 * @param newest the operator has compared the survivors
 * @param repeated it follows one that did not end, and that may have made the node a cluster of one already
 */
public record Recovery(String id, Step step, boolean newest, boolean repeated) implements Operation {
    /** Its steps, in order. */
    public enum Step {
        /** The plan's {@code recover} steps run. Only the command that began the recovery may start one. */
        FORCE,
        /** The other voters are put out, and the survivor has yet to pass {@code ready}. Any command may carry on. */
        VERIFY
    }

    @Override
    public Kind kind() {
        return Kind.RECOVER;
    }
}
