use std::{
    panic::catch_unwind,
    sync::{Barrier, mpsc::channel},
    time::Duration,
};

use super::*;

fn in_pool<R: Send + 'static>(threads: usize, work: impl FnOnce() -> R + Send + 'static) -> R {
    let (pool, (sender, receiver)) = (Pool::new(threads).unwrap(), channel());
    pool.submit(false, move |_| sender.send(work()).unwrap());
    receiver.recv_timeout(Duration::from_secs(60)).unwrap()
}

#[test]
fn parts_cover_the_loop_in_order_and_alike_on_any_threads() {
    let parts = || {
        let tasks = Tasks::new("test", 100.0).in_steps(16);
        tasks.reduce(0..1000, |first, part| vec![(first, part)], appended)
    };
    let alone = parts();
    assert!(alone.len() > 8);
    assert!(alone.iter().all(|(first, part)| *first == part.start && first % 16 == 0));
    assert!(alone.iter().flat_map(|(_, part)| part.clone()).eq(0..1000));
    assert_eq!(in_pool(3, parts), alone);
}

#[test]
fn a_dear_setup_makes_fewer_tasks() {
    let count = |tasks: Tasks| tasks.reduce(0..1024, |_, _| 1, |a, b| a + b);
    assert_eq!(count(Tasks::long("test")), 1024);
    assert_eq!(count(Tasks::new("test", 1000.0).with_setup(20_000.0)), 4);
    assert_eq!(count(Tasks::new("test", 1.0)), 1);
}

#[test]
fn every_thread_takes_a_task_even_after_a_nap() {
    in_pool(5, || {
        std::thread::sleep(Duration::from_millis(30));
        let all = Barrier::new(5);
        Tasks::long("test").for_each(0..5, |_, _| _ = all.wait());
    });
}

#[test]
fn a_panic_on_another_thread_reaches_the_caller() {
    let task = |both: &Barrier, index| {
        both.wait();
        assert_eq!(index, 0);
    };
    let run = move || {
        let both = Barrier::new(2);
        Tasks::long("test").for_each(0..2, |index, _| task(&both, index))
    };
    assert!(in_pool(2, move || catch_unwind(run).is_err()));
}

#[test]
fn a_lone_thread_that_waits_runs_the_job_that_it_waits_for() {
    let (pool, (sender, receiver), (finish, finished)) =
        (Pool::new(1).unwrap(), channel(), channel());
    pool.submit(true, move |jobs| {
        jobs.wait_for(|| receiver.try_recv().is_ok());
        finish.send(()).unwrap();
    });
    pool.submit(false, move |_| sender.send(()).unwrap());
    finished.recv_timeout(Duration::from_secs(60)).unwrap();
}
