package muster.coordinator.boot;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import muster.coordinator.pki.ClusterKeys;
import muster.coordinator.pki.MasterKey;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.PlanReader;
import muster.coordinator.plan.PlanSource;
import muster.protocol.util.Digests;
import muster.protocol.util.Text;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class UserDataTest {
    private static final ClusterKeys KEYS = ClusterKeys.derive(MasterKey.parse("ab".repeat(32), "key"), "prod");
    private static final String OWN = "#cloud-config\nwrite_files: [{path: /a, permissions: 0644}]\n";

    /** If this fails, the change would replace people's machines. Undo it, and make a user data 3. */
    @Test
    void theBytesAreFrozen() {
        List<String> digests = Stream.of("", "user_data: 2")
                .flatMap(form -> Stream.of(
                        render(form, "m1", null, List.of(), null, "cloud-config", null),
                        render(
                                form,
                                "m1",
                                "[::1]:7500",
                                List.of(),
                                "https://files.example/it's.deb?a=$b",
                                "shell",
                                null),
                        render(
                                form,
                                null,
                                null,
                                List.of("a.example", "[2001:db8::1]:7500"),
                                null,
                                "cloud-config",
                                null),
                        render(form, "m1", null, List.of(), null, "cloud-config", OWN),
                        render(form, "m1", null, List.of(), null, "cloud-config", "runcmd: [echo \u00e9]\r\n")))
                .map(text -> Digests.hex(text.getBytes(UTF_8)).substring(0, 16))
                .toList();

        assertThat(String.join(" ", digests))
                .isEqualTo(
                        "6a6d7247376d5a6b df11fba728ca862f 29252859d5482e0f 058cda57f75f1014 0d1f12f71bad9a75 f1b39b96e94f9088 4eff2329b8cbf80f 34772894570ade9c f1f3fd1fd28befc8 d601058289735597");
    }

    /** As {@link #theBytesAreFrozen}. */
    @Test
    void soAreThoseOfTheFormatsThatAUnitRuns() {
        List<String> digests = Stream.of(
                        render("user_data: 2", "m1", null, List.of(), null, "mime", null),
                        render("user_data: 2", "m1", null, List.of(), null, "ignition", null),
                        render(
                                "user_data: 2",
                                "m1",
                                null,
                                List.of(),
                                null,
                                "cloud-config",
                                "#include\nhttps://a.example\n"))
                .peek(text -> assertThat(text).hasSizeLessThan(15_000))
                .map(text -> Digests.hex(text.getBytes(UTF_8)).substring(0, 16))
                .toList();

        assertThat(String.join(" ", digests)).isEqualTo("3bedebea837f3712 828315de10ef3ca0 54708ea3bc952fbf");
    }

    @Test
    void itFitsEveryCloudWithRoomForTheUsersOwn() {
        assertThat(render("user_data: 2", "m1", null, List.of(), null, "cloud-config", OWN))
                .hasSizeLessThan(11_000);
        assertThatThrownBy(() -> render(
                        "user_data: 2",
                        "m1",
                        null,
                        List.of(),
                        "https://a.example/" + "x".repeat(8_000),
                        "cloud-config",
                        null))
                .hasMessageContaining("over the limit of 16 KB");
    }

    @Test
    void aUrlStaysText() {
        String url = "https://a.example/'@SIGNER@'@BOOTSTRAP@$0\\";
        assertThat(render("user_data: 2", "m1", null, List.of(), url, "shell", null))
                .contains("\nurl=" + Text.quote(url) + "\n");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
        'runcmd: [a]\\nruncmd: [b]'       | it has 'runcmd' twice
        '#cloud-config\\nruncmd: [a'      | is not valid YAML
        'echo hello'                      | it is not a mapping
        'H4sIAAAAAAAA/w=='                | set gzip and base64_encode to false
        'cloud_final_modules: [puppet]'   | no agent would start
        """)
    void ownUserDataThatCloudInitWouldMisreadIsRefused(String own, String why) {
        assertThatThrownBy(() ->
                        render("user_data: 2", "m1", null, List.of(), null, "cloud-config", own.replace("\\n", "\n")))
                .hasMessageContaining(why);
    }

    @Test
    void anotherFormIsRefused() {
        assertThatThrownBy(() -> render("user_data: 3", "m1", null, List.of(), null, "shell", null))
                .hasMessageContaining("there is no user data '3'");
    }

    private static String render(
            String form, String node, String listen, List<String> coordinators, String url, String format, String own) {
        Plan plan = PlanReader.read(new PlanSource("plan", "cluster: prod\nroles: {manager: {}}\n" + form, Map.of()));
        return UserData.render(
                plan,
                KEYS,
                new UserData.Options(
                        "manager",
                        node,
                        listen,
                        coordinators,
                        url,
                        url == null ? null : "0".repeat(64),
                        "default",
                        null,
                        format,
                        own));
    }
}
