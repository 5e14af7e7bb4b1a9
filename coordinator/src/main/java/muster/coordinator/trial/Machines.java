package muster.coordinator.trial;

import java.io.IOException;
import java.util.Optional;
import muster.coordinator.plan.Listing;

/** The machines of a test, and what can happen to them. Their agents have {@code leave_on: stop}, so stopping one is its shutdown. */
public interface Machines extends Shells, AutoCloseable {
    /** One that the test has not used, with no agent yet; or else one that it has given back. */
    Optional<Listing> take(String role);

    /** It has left the cluster, and runs on. */
    void giveBack(Listing machine);

    /** Does nothing for a machine that has its agent. */
    void install(Listing machine);

    /** Prints the lines of the agent's log as they come, until its standard input ends. */
    Process followAgent(String node) throws IOException;

    /** Its steps and daemons run on. */
    void killAgent(String node);

    void startAgent(String node);

    /** Returns once its leave hooks have run, and its daemons have stopped. */
    void powerOff(String node);

    void cutPower(String node);

    void powerOn(String node);

    @Override
    void close();
}
