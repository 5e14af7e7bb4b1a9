package muster.coordinator;

/** The exit codes. */
public enum Exit {
    DONE(0),
    FAILED(1),
    USAGE(2),
    TIMED_OUT(3),
    REFUSED(4),
    STORE_UNAVAILABLE(5);

    private final int code;

    Exit(int code) {
        this.code = code;
    }

    public int code() {
        return code;
    }
}
