package muster.coordinator;

/** An expected failure, shown as its message alone, which names the cause and the fix. */
public final class MusterException extends RuntimeException {
    private final Exit exit;

    public MusterException(Exit exit, String message) {
        super(message);
        this.exit = exit;
    }

    public static MusterException usage(String message) {
        return new MusterException(Exit.USAGE, message);
    }

    public static MusterException refused(String message) {
        return new MusterException(Exit.REFUSED, message);
    }

    public Exit exit() {
        return exit;
    }

    @Override
    public String getMessage() {
        return String.valueOf(super.getMessage());
    }
}
