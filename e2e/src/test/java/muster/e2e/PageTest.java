package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import muster.e2e.lab.Browser;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Run;
import muster.e2e.lab.Wait;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class PageTest {
    private static final String HTML =
            "<img src=x onerror=\"document.title='pwned'\"><script>document.title='pwned'</script>&amp;";

    @RegisterExtension
    final Lab lab = new Lab();

    /** Leaves screenshots in {@code e2e/target}. */
    @Test
    void thePageFollowsALiveClusterAndNodesTextStaysText() throws IOException {
        lab.write("noise", HTML + "\n");
        lab.cluster(
                Lab.GATED_INIT.replace(
                        "run: test", "run: echo \"using $TOKEN\"; cat noise; [ $MUSTER_NODE != w2 ]; test"),
                "m1",
                "m2",
                "w1",
                "w2");
        Run up = lab.start("up");
        lab.awaitFile("begun");
        String address = lab.start("ui").awaitAfter("http://");
        Browser browser = new Browser(lab);
        browser.call(
                "Emulation.setDeviceMetricsOverride",
                Map.of("width", 1280, "height", 720, "deviceScaleFactor", 1, "mobile", false));
        browser.call("Page.navigate", Map.of("url", "http://" + address));
        browser.awaitText("[data-node=w1]", "waiting for init on m1");

        lab.write("go", "");
        up.exits(1);
        browser.awaitText("#headline", "3 of 4 ready");
        browser.awaitText("#nodes .row", "join/1 failed");
        assertThat(
                        browser.evaluate(
                                "document.querySelector('[data-node=m1] i.initializing').offsetLeft < document.querySelector('[data-node=w1] i.joining').offsetLeft"))
                .isEqualTo("true");
        browser.press("ArrowDown");
        browser.press("Enter");
        assertThat(browser.awaitText("#log", HTML)).contains("using ***");
        assertThat(browser.evaluate("document.querySelectorAll('img, body script').length + ' ' + document.title"))
                .startsWith("0 lab is degraded");
        assertThat(browser.evaluate("document.documentElement.outerHTML") + lab.fetch(address + "status"))
                .doesNotContain(lab.read("token").strip());
        assertThat(
                        browser.evaluate(
                                "performance.getEntriesByType('resource').every(entry => entry.name.startsWith(location.origin))"))
                .isEqualTo("true");

        Set<String> backgrounds = new HashSet<>();
        for (String scheme : List.of("dark", "light")) {
            browser.call(
                    "Emulation.setEmulatedMedia",
                    Map.of("features", List.of(Map.of("name", "prefers-color-scheme", "value", scheme))));
            Wait.until(
                    scheme,
                    () -> browser.evaluate("getComputedStyle(document.documentElement).colorScheme")
                            .equals(scheme));
            backgrounds.add(browser.evaluate("getComputedStyle(document.body).backgroundColor"));
            browser.screenshot(Path.of("target", "page-" + scheme + ".png"));
        }
        assertThat(backgrounds).hasSize(2);

        Stream.of("Escape", "/", "m", "2").forEach(browser::press);
        assertThat(
                        browser.evaluate(
                                "[...document.querySelectorAll('#nodes .row')].map(row => row.dataset.node) + ' ' + document.getElementById('detail').hidden"))
                .isEqualTo("m2 true");
        String origin = address.substring(0, address.indexOf('/'));
        assertThat(List.of(lab.fetch(origin + "/"), lab.fetch(origin + "/" + "0".repeat(32) + "/status")))
                .allMatch(answer -> answer.startsWith("open the whole address"));
        assertThat(lab.exec("", "curl", "-s", "--noproxy", "*", "-d", "x", address + "status")
                        .ok()
                        .out())
                .contains("read-only");
    }
}
