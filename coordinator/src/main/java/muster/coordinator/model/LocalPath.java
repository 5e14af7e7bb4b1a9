package muster.coordinator.model;

/** A path beside the coordinator, and who had a say in it. Only the disk can tell where it leads. */
public record LocalPath(String text, Steering steering) {
    /** In rising order of distrust. */
    public enum Steering {
        PLAN,
        /** It varies with the node, by values that an operator gave. */
        OPERATOR,
        /** A node chose part of it. */
        NODE
    }
}
