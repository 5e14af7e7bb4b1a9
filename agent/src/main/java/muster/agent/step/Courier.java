package muster.agent.step;

import java.io.IOException;
import muster.protocol.Message;

/** The coordinator's end of a file transfer. */
public interface Courier {
    Courier NONE = (verb, name, offset, data, millis) -> {
        throw new IOException("there is no coordinator to exchange files with");
    };

    /** Outlasts a lost link, up to the time given. */
    Message.FileReply ask(Message.FileRequest.Verb verb, String name, long offset, String data, long millis)
            throws IOException;
}
