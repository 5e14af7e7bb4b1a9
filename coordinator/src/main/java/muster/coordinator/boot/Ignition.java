package muster.coordinator.boot;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.Base64;
import java.util.List;
import muster.coordinator.Resources;
import muster.protocol.util.Json;

/** User data for Fedora CoreOS and Flatcar, which run no cloud-init. */
final class Ignition {
    private record Config(Header ignition, Storage storage, Systemd systemd) {}

    private record Header(String version) {}

    private record Storage(List<Entry> files) {}

    private record Entry(String path, int mode, boolean overwrite, Contents contents) {}

    private record Contents(String source) {}

    private record Systemd(List<Unit> units) {}

    private record Unit(String name, boolean enabled, String contents) {}

    private Ignition() {}

    static String running(String script) {
        Contents contents = new Contents("data:;base64," + Base64.getEncoder().encodeToString(script.getBytes(UTF_8)));
        return Json.text(new Config(
                        new Header("3.0.0"),
                        new Storage(List.of(new Entry("/etc/muster/user-data", 0600, true, contents))),
                        new Systemd(
                                List.of(new Unit("muster-user-data.service", true, Resources.text(UserData.UNIT))))))
                + "\n";
    }
}
