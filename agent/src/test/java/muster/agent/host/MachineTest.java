package muster.agent.host;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertEquals;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** What tells a copy of a member's disk from the member, before cloud-init has given it another config. */
class MachineTest {
    @ParameterizedTest
    @CsvSource({
        "moved, i-2, token=own, board-1, false",
        "resized, i-1, token=own, board-2, false",
        "given another ssh key on Proxmox, i-2, token=own ssh=new, board-1, false",
        "cloned with the same user data, i-2, token=own, board-2, true",
        "cloned with its own user data, i-2, token=other, board-1, true"
    })
    void onlyAnotherMachineIsACopy(String how, String instance, String userData, String hardware, boolean copy) {
        Machine noted = machine("i-1", "token=own", "board-1");

        assertEquals(
                copy,
                machine(instance, userData, hardware).differenceFrom(noted).isPresent(),
                how);
    }

    private static Machine machine(String instance, String userData, String hardware) {
        return new Machine("m1", "manager", instance, Machine.digestOf(userData.getBytes(UTF_8), "=own"), hardware);
    }
}
