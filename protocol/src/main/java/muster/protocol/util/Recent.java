package muster.protocol.util;

import java.util.LinkedHashSet;
import java.util.Set;

/** The last few things that were said, so that what keeps happening is said once and what is new is always said. */
public final class Recent {
    private final Set<String> seen = new LinkedHashSet<>();
    private final int size;

    public Recent(int size) {
        this.size = size;
    }

    public synchronized boolean isNew(String thing) {
        boolean fresh = !seen.remove(thing);
        seen.add(thing);
        if (seen.size() > size) {
            seen.remove(seen.iterator().next());
        }
        return fresh;
    }
}
