package muster.e2e.lab;

import java.nio.file.Path;

/** A small file system of the test's own, which can be filled up or made read-only. */
public record Disk(Path folder) {
    public static Disk mount(Lab lab, String name) {
        Needs.root();
        Path folder = lab.write(name + "/.mounted", "").getParent();
        Run.of("mount", "-t", "tmpfs", "-o", "size=4m,mode=700", "muster-test", folder.toString())
                .ok();
        lab.own(() -> Run.of("umount", "--lazy", folder.toString()));
        return new Disk(folder);
    }

    public void fill() {
        Run.of("dd", "if=/dev/zero", "of=" + folder.resolve("filler"), "bs=4k", "count=2048")
                .exits(1);
    }

    public void free() {
        Run.of("rm", "-f", folder.resolve("filler").toString()).ok();
    }

    public void remount(String mode) {
        Run.of("mount", "-o", "remount," + mode, folder.toString()).ok();
    }
}
