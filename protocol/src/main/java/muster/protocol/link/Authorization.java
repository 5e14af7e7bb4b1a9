package muster.protocol.link;

import java.util.Map;
import java.util.Set;
import muster.protocol.Message;
import muster.protocol.tls.Identity.Kind;

/** Who may send what. Whatever is not listed is denied, and ends the link. */
public final class Authorization {
    private static final Map<Kind, Set<Class<? extends Message>>> ALLOWED = Map.of(
            Kind.STRANGER,
            Set.of(Message.Refused.class, Message.Hello.class),
            Kind.NODE,
            Set.of(
                    Message.Ping.class,
                    Message.Refused.class,
                    Message.Hello.class,
                    Message.Welcomed.class,
                    Message.Booting.class,
                    Message.Kept.class,
                    Message.Result.class,
                    Message.Output.class,
                    Message.Left.class,
                    Message.LogPage.class,
                    Message.FileRequest.class),
            Kind.COORDINATOR,
            Set.of(
                    Message.Ping.class,
                    Message.Refused.class,
                    Message.Welcome.class,
                    Message.Renew.class,
                    Message.Remember.class,
                    Message.KeepRoster.class,
                    Message.Trust.class,
                    Message.Shelve.class,
                    Message.Run.class,
                    Message.Stop.class,
                    Message.Recall.class,
                    Message.Forget.class,
                    Message.Leave.class,
                    Message.Reset.class,
                    Message.ReadLog.class,
                    Message.StopLog.class,
                    Message.FileReply.class,
                    Message.Answer.class),
            Kind.OPERATOR,
            Set.of(Message.Ping.class, Message.Refused.class, Message.Ask.class, Message.Order.class),
            Kind.VIEWER,
            Set.of(Message.Ping.class, Message.Refused.class, Message.Ask.class));

    private Authorization() {}

    public static boolean allows(Kind sender, Class<? extends Message> message) {
        return ALLOWED.getOrDefault(sender, Set.of()).contains(message);
    }
}
