package muster.steps;

import java.io.IOException;
import muster.protocol.Message;

/** The coordinator's end of a file transfer. */
public interface FileTransport {
    FileTransport NONE = (verb, name, offset, length, data) -> millis -> {
        throw new IOException("there is no coordinator to exchange files with");
    };

    /** A reply on its way. */
    interface Receipt {
        /** Outlasts a lost link, up to the time given. */
        Message.FileReply await(long millis) throws IOException;
    }

    Receipt ask(Message.FileRequest.Verb verb, String name, long offset, int length, String data);

    /** The piece must stay as it is until the reply has come. */
    default Receipt put(long offset, byte[] piece) {
        return millis -> {
            throw new IOException("there is no coordinator to send a file to");
        };
    }
}
