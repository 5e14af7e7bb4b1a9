package muster.protocol;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.stream.Stream;
import muster.protocol.link.Authorization;
import muster.protocol.tls.Identity;
import org.junit.jupiter.api.Test;

class AdditionsTest {
    private static final String RELEASED =
            "Ping Refused Welcome Renew Remember KeepRoster Run Forget Leave Reset ReadLog FileReply Answer";

    /** By reflection, so that a new message fails here until it is listed as an addition. */
    @Test
    void aReleasedAgentIsSentOnlyWhatWireOneHad() {
        assertThat(sendableTo(List.of())).containsExactlyInAnyOrder(RELEASED.split(" "));
        assertThat(sendableTo(Additions.NAMES)).contains("StopLog");
    }

    private static List<String> sendableTo(List<String> understood) {
        return Stream.of(Message.class.getPermittedSubclasses())
                .<Class<? extends Message>>map(type -> type.asSubclass(Message.class))
                .filter(type ->
                        Authorization.allows(Identity.Kind.COORDINATOR, type) && Additions.maySend(type, understood))
                .map(Class::getSimpleName)
                .toList();
    }
}
