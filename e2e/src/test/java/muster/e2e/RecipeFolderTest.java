package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Needs;
import muster.protocol.util.Text;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** A recipe's folder, from the operator's disk or a repository to the nodes. */
class RecipeFolderTest {
    private static final String RECIPE = """
            roles: {manager: {leave_on: stop}}
            init: [{run: note init}]
            join: [{run: [note, join]}]
            configure:
              - {name: watcher, run: note watched, triggers: [{path: lib}]}
            finish: [{run: note finish, where: coordinator}]
            leave: [{run: note leave}]
            """;

    @RegisterExtension
    final Lab lab = new Lab();

    @BeforeEach
    void writeRecipe() {
        lab.env("XDG_CACHE_HOME", lab.path("cache").toString());
        lab.write("mine/recipe.yaml", RECIPE);
        lab.write("mine/lib/words", "first");
        // An agent refuses a folder whose bytes have changed on the way.
        lab.write("mine/lib/binary", Text.fromBytes(new byte[] {0, -1, '\r', '\n', -128}));
        writeProgram("v1");
    }

    @Test
    void itTravelsOnceForEachVersionAndStaysForTheLeaveHooks() {
        lab.cluster("cluster: lab\nrecipe: ./mine\n", "m1", "m2");
        lab.up().ok();
        assertThat(lab.ran()).containsExactlyInAnyOrder("v1 init", "v1 join", "v1 watched", "v1 watched", "v1 finish");
        String arrival = "stat -c %i,%y state-m1/recipes/latest";
        String first = lab.shell(arrival).ok().out();
        lab.delete("ran");

        lab.restart("m1");
        assertThat(lab.muster("exec", "--node", "m1", "--", "cat \"$MUSTER_RECIPE/lib/words\"")
                        .ok()
                        .out())
                .contains("first");
        assertThat(lab.shell(arrival).ok().out()).isEqualTo(first);

        for (String version : List.of("v2", "v3", "v4")) {
            writeProgram(version);
            lab.up().ok();
        }
        assertThat(lab.ran()).as("what a new version reruns").isEmpty();
        assertThat(lab.shell("ls state-m1/recipes").ok().out().lines()).hasSizeLessThanOrEqualTo(3);

        lab.write("mine/lib/words", "second");
        lab.shell("echo damaged >state-m1/recipes/$(cat state-m1/recipes/latest)/bin/note")
                .ok();
        lab.up().ok();
        lab.shell("echo damaged >state-m2/recipes/$(cat state-m2/recipes/latest)/bin/note")
                .ok();
        lab.muster("exec", "--node", "m2", "--", "note", "mended").ok();
        lab.delete("mine");
        lab.agent("m2").terminate();
        assertThat(lab.ran()).containsExactly("v4 watched", "v4 watched", "v4 mended", "v4 leave");
    }

    @Test
    void aStepOfAnotherUserHasItToo() {
        Needs.root();
        lab.write("mine/bin/whose", "#!/bin/sh\necho \"$(id -un) $(cat \"$MUSTER_RECIPE/lib/words\")\"\n");
        lab.cluster(
                "cluster: lab\nrecipe: ./mine\nsetup: [{run: [whose], user: nobody, output: said, public: true}]\n",
                "m1");

        lab.up().ok();

        assertThat(lab.muster("output", "node.m1.said").ok().out()).isEqualTo("nobody first\n");
    }

    @Test
    void aGitRecipeIsPinnedAndThenNeedsNoRepository() {
        String commit =
                "git -C repo add -A; git -C repo -c user.name=t -c user.email=t@example.com commit -qm next; git -C repo rev-parse HEAD";
        String pinned = lab.shell("git init -q -b main repo; mv mine repo/; ln -s repo/mine mine; " + commit)
                .ok()
                .out()
                .strip();
        lab.plan("cluster: lab\nrecipe: git::./repo//mine?ref=main\n");
        lab.muster("validate").ok();
        assertThat(lab.read("muster.lock")).contains(pinned);
        lab.list("m1");
        lab.boot("m1");
        String digest = digestForTerraform();

        writeProgram("v2");
        String later = lab.shell(commit).ok().out().strip();
        lab.delete("cache");
        lab.muster("validate").ok();
        lab.shell("mv repo away").ok();
        lab.up().ok();
        assertThat(lab.ran()).contains("v1 init");

        lab.shell("echo tampered >cache/muster/recipes/" + pinned + "/mine/bin/note")
                .ok();
        assertThat(lab.muster("validate").exits(2).err()).contains("git cannot fetch the recipe");
        lab.shell("mv away repo").ok();
        assertThat(digestForTerraform()).isEqualTo(digest);

        assertThat(lab.muster("recipe", "update").ok().out()).contains("moves from " + pinned + " to " + later);
        assertThat(digestForTerraform()).isNotEqualTo(digest);
        lab.plan("cluster: lab\nrecipe: git::./repo//mine?ref=v9\n");
        assertThat(lab.muster("validate").exits(2).err()).contains("muster.yaml:2", "has no 'v9'");
    }

    @Test
    void aStepFollowsOnlyWhatAnEarlierOneChanged() {
        lab.cluster("""
                cluster: lab
                vars: {text: a, wish: 1}
                roles: {manager: {}}
                prepare:
                  - {name: conf, file: conf, content: "${var.text}", triggers: always}
                  - {name: make, run: "touch made; test ! -e break", unless: test -e made, triggers: ["${var.wish}"]}
                configure:
                  - {run: echo conf >>ran, triggers: [{step: conf}]}
                  - {run: echo made >>ran, triggers: [{step: make}]}
                """, "m1");
        assertThat(ranAt()).containsExactly("conf", "made");
        assertThat(ranAt("--var", "wish=2")).isEmpty();
        assertThat(ranAt("--var", "text=b")).containsExactly("conf");
        lab.write("conf", "edited by hand");
        assertThat(ranAt()).containsExactly("conf");

        lab.delete("made");
        lab.write("break", "");
        lab.up("--var", "wish=3").exits(1);
        lab.delete(".muster");
        assertThat(ranAt("--var", "wish=3"))
                .as("after a round that did the work, and failed")
                .containsExactly("made");
    }

    private List<String> ranAt(String... options) {
        lab.delete("ran");
        lab.up(options).ok();
        return lab.ran();
    }

    private String digestForTerraform() {
        return lab.feed("{\"command\": \"digest\", \"plan\": \"muster.yaml\"}", "external")
                .ok()
                .out();
    }

    /** With no mode, as a checkout on Windows has it. */
    private void writeProgram(String version) {
        lab.write("mine/bin/note", "#!/bin/sh\r\necho \"" + version + " $1\" >>ran\r\n");
    }
}
