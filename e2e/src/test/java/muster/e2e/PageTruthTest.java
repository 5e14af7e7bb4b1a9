package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import muster.coordinator.api.StatusReport;
import muster.coordinator.model.NodeState;
import muster.e2e.lab.Browser;
import muster.e2e.lab.Daemons;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Run;
import muster.e2e.lab.Wait;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The page in a real browser, when things around it stop, and in the hands of someone with a phone or only a keyboard. */
class PageTruthTest {
    private static final String LONG_NAME = "x".repeat(63);
    private static final String IS_IN_VIEW =
            "(box => box.top >= 0 && box.bottom <= innerHeight)(%s.getBoundingClientRect())";

    @RegisterExtension
    final Lab lab = new Lab();

    private Browser browser;

    @Test
    void aHealthyClusterStaysReadyAsRunsStartAndAnOutageCountsFromTheLastSighting() {
        lab.cluster(
                Lab.PLAN + "check: [{run: 'while [ -e slow ]; do touch checking; sleep 0.05; done'}]\n",
                "m1",
                "m2",
                "w1",
                "w2");
        lab.up().ok();
        open(lab.start("ui").awaitAfter("http://"), 1280);
        browser.awaitText("#headline", "4 of 4 ready");
        browser.evaluate("""
            (window.seen = new Set(), new MutationObserver(() => seen.add(state.textContent + ': ' + headline.textContent))
                .observe(document.querySelector('header'), {subtree: true, childList: true}))
            """);

        lab.write("slow", "");
        Run up = lab.start("up");
        lab.awaitFile("checking");
        awaitUpdate();
        assertThat(lab.status().state()).isEqualTo(StatusReport.State.READY);
        lab.delete("slow");
        up.ok();
        for (int runs = 0; runs < Integer.getInteger("muster.runs", 2); runs++) {
            lab.up().ok();
        }
        Instant lastRun = Instant.now();
        awaitUpdate();
        assertThat(browser.evaluate("[...seen]")).isEqualTo("ready: 4 of 4 ready, initialized by m1");

        lab.agent("w2").kill();
        StatusReport.NodeView dead = lab.node("w2");
        assertThat(dead.history().get(dead.history().size() - 1))
                .isEqualTo(new StatusReport.Span(NodeState.ABSENT, dead.lastSeen()));
        assertThat(dead.since()).isEqualTo(dead.lastSeen());
        browser.awaitText("#headline", "3 of 4 ready");
        String since = "fetch('status').then(answer => answer.json()).then(report => report.nodes.at(-1).since)";
        String first = browser.evaluate(since);
        awaitUpdate();
        assertThat(browser.evaluate(since)).isEqualTo(first);
        assertThat(Instant.parse(first))
                .as("the page has seen it since the last run")
                .isAfter(lastRun);
    }

    /** Leaves a screenshot in {@code e2e/target}. */
    @Test
    void aViewerOnAPhoneFindsTheCauseThroughAServerAndIsToldWhenThePageIsStale() throws IOException {
        lab.cluster(
                Lab.PLAN
                                .replace("cluster: lab", "cluster: " + LONG_NAME)
                                .replace(
                                        "run: echo \"admit",
                                        "run: echo \"no seat for $MUSTER_PEER_NODE\"; [ $MUSTER_PEER_NODE != w3 ]; echo \"admit")
                                .replace("worker: {}", "worker: {parallel: 1}")
                        + "setup: [{run: seq 2500}]\n",
                "m1",
                "w3");
        lab.write(
                "nodes.yaml",
                lab.read("nodes.yaml")
                        + IntStream.range(10, 40)
                                .mapToObj(number -> "x" + number + ": {role: worker}\n")
                                .collect(Collectors.joining()));
        lab.write("viewer.json", lab.muster("viewer", "oncall").ok().out());
        Run serve = lab.serve("server");
        serve.awaitOutput("w3: failed");
        lab.boot("w4");
        lab.write("nodes.yaml", lab.read("nodes.yaml") + "w4: {role: worker, address: " + lab.address("w4") + "}\n");
        lab.up("--server", lab.address("server")).exits(1);
        Run ui = lab.start("ui", "--server", lab.address("server"), "--credential", "viewer.json");
        open(ui.awaitAfter("http://").replaceFirst("/$", ""), 360);
        browser.awaitText("[data-node=w4]", "held by w3");
        assertThat(browser.evaluate("document.documentElement.scrollWidth")).isEqualTo("360");

        String far = "document.querySelector('[data-node=m1]')";
        browser.evaluate(far + ".focus()");
        browser.press("Enter");
        assertThat(browser.awaitText("#log-note", "earlier lines are left out")).endsWith("muster logs m1");
        requireFocusInView("detail-name");
        browser.press("Escape");
        requireFocusInView("m1");

        browser.evaluate("document.querySelector('[data-node=w4]').click()");
        browser.awaitText("#tail", "no seat for w3");
        assertThat(browser.awaitText("#fix", "muster logs m1")).doesNotContain("`");
        browser.screenshot(Path.of("target", "page-phone.png"));
        browser.evaluate("document.querySelector('#chain a').focus()");
        browser.press("Enter");
        browser.awaitText("#detail-name", "w3");
        browser.awaitText("#tail", "no seat for w3");

        for (String nothing : List.of("null", "undefined")) {
            assertThat(browser.evaluate("(search.value = '" + nothing + "', search.oninput(), nodes.children.length)"))
                    .isEqualTo("0");
        }
        browser.evaluate("(theme.click(), window.old = true)");
        String scheme = browser.evaluate("document.documentElement.className");
        browser.call("Page.reload", Map.of());
        Wait.until("a reload", () -> browser.evaluate("window.old").equals("undefined"));
        browser.awaitText("#log", "2500");
        assertThat(browser.evaluate("document.documentElement.className"))
                .isEqualTo(scheme)
                .isNotEmpty();

        browser.evaluate("scrollTo(0, document.body.scrollHeight)");
        Daemons.signal(ui.handle().pid(), "STOP");
        requireNotice("does not answer");
        Daemons.signal(ui.handle().pid(), "CONT");
        Wait.until("the notice to go", () -> browser.evaluate("stale.hidden").equals("true"));
        serve.kill();
        requireNotice(lab.address("server"));
        ui.kill();
        requireNotice("has stopped");
        browser.awaitText("#log-note", "has stopped");
        assertThat(browser.evaluate("log.textContent")).contains("2500");
    }

    @Test
    void aPlanThatIsEditedWhileThePageIsOpenIsFollowed() {
        lab.cluster(Lab.PLAN, "m1");
        lab.up().ok();
        String status = "http://" + lab.start("ui").awaitAfter("http://") + "status";
        assertThat(lab.fetch(status)).contains("\"state\":\"ready\"");

        lab.plan(Lab.PLAN + "configure: [{name: later, run: exit 7}]\n");
        lab.up().exits(1);

        Wait.value("the failure", () -> lab.fetch(status), report -> report.contains("configure/later failed"));
    }

    private void open(String address, int width) {
        browser = new Browser(lab);
        browser.call(
                "Emulation.setDeviceMetricsOverride",
                Map.of("width", width, "height", 720, "deviceScaleFactor", 1, "mobile", width < 600));
        browser.call("Page.navigate", Map.of("url", "http://" + address));
    }

    /** Two, since the first may have been asked for earlier. */
    private void awaitUpdate() {
        for (int updates = 0; updates < 2; updates++) {
            String before = browser.evaluate("updated.textContent");
            Wait.until(
                    "an update", () -> !browser.evaluate("updated.textContent").equals(before));
        }
    }

    private void requireFocusInView(String name) {
        assertThat(browser.evaluate("document.activeElement.dataset.node ?? document.activeElement.id"))
                .isEqualTo(name);
        Wait.until(
                name + " in view",
                () -> browser.evaluate(IS_IN_VIEW.formatted("document.activeElement"))
                        .equals("true"));
    }

    private void requireNotice(String words) {
        assertThat(browser.awaitText("#stale", words)).contains("This is how things stood at");
        assertThat(browser.evaluate(IS_IN_VIEW.formatted("stale") + " + ' ' + document.title"))
                .startsWith("true " + LONG_NAME + " was ");
    }
}
