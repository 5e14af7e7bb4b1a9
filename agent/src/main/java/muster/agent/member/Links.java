package muster.agent.member;

import java.io.IOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import muster.protocol.LeaveReport;
import muster.protocol.Message;
import muster.protocol.Task;
import muster.protocol.link.Link;
import muster.protocol.util.SafeFiles;
import org.jspecify.annotations.Nullable;

/** The links that have been greeted, and which of them is in command. */
final class Links {
    /** What a hello described. If any of it has changed by the welcome, the coordinator has been misinformed. */
    private record Greeting(long orders, Optional<LeaveReport> left) {}

    private final Host host;
    private final Map<Link, Greeting> greeted = new HashMap<>();
    private final LiveOutput liveOutput = new LiveOutput();
    private volatile @Nullable Link commander;
    private long orders;
    private String lastComplaint = "";

    Links(Host host) {
        this.host = host;
    }

    boolean isCommanded() {
        Link link = commander;
        return link != null && link.isOpen();
    }

    boolean isCommander(Link link) {
        return link.equals(commander);
    }

    boolean isGreeted(Link link) {
        return greeted.containsKey(link);
    }

    boolean isHelloStillTrue(Link link, Optional<LeaveReport> left) {
        return new Greeting(orders, left).equals(greeted.get(link));
    }

    void greet(Link link, Message.Hello hello) {
        greeted.put(
                link, new Greeting(orders, Optional.ofNullable(hello.report().farewell())));
        link.send(hello);
    }

    /** The journal is about to say something that no hello so far has. */
    void outdateHellos() {
        orders++;
    }

    void giveCommand(Link link) {
        Link displaced = commander;
        commander = link;
        lastComplaint = "";
        if (displaced != null && !displaced.equals(link)) {
            displaced.close();
        }
    }

    void closed(Link link, String why) {
        greeted.remove(link);
        if (isCommander(link)) {
            commander = null;
            host.log("the link to the coordinator ended: " + why);
        }
    }

    void closeAll() {
        List.copyOf(greeted.keySet()).forEach(Link::close);
    }

    /** Those that rest on an authority that is no longer believed. */
    void disownOutside(List<String> pins) {
        for (Link link : List.copyOf(greeted.keySet())) {
            if (!isCommander(link) && !pins.contains(link.peer().issuer())) {
                greeted.remove(link);
                link.close();
            }
        }
    }

    /** What they still bring is for the key that the node had. */
    void disownAll() {
        closeAll();
        greeted.clear();
    }

    void tell(Message message) {
        Link link = commander;
        if (link != null) {
            link.send(message);
        }
    }

    /** It may wait for a slow link, so it is called without the lock. */
    void stream(Task task, List<String> lines) {
        Link link = commander;
        if (link != null) {
            liveOutput.send(link, task, lines);
        }
    }

    void refuse(Link link, Message.Refused.Cause cause, String detail) {
        complain("refused " + link.remoteAddress() + ": " + detail);
        greeted.remove(link);
        link.refuse(cause, detail);
    }

    void refuseForDisk(@Nullable Link link, IOException e) {
        String detail = "it cannot write its journal: " + SafeFiles.describe(e);
        if (link == null) {
            complain(detail);
        } else {
            refuse(link, Message.Refused.Cause.DISK, detail);
        }
    }

    void refuseCommanderForDisk(IOException e) {
        refuseForDisk(commander, e);
    }

    /** A peer that keeps trying must not fill the system's log. */
    void complain(String line) {
        if (!line.equals(lastComplaint)) {
            lastComplaint = line;
            host.log(line);
        }
    }
}
